"""Writes ONNX models in QDQ form, under the names of `onnxruntime.quantization`.

>>> calibrator = create_calibrator("model.onnx", ["MatMul"])
>>> calibrator.collect_data(batches)
>>> quantizer = QDQQuantizer("model.onnx", tensors_range=calibrator.compute_data())
>>> quantizer.quantize_model().save_model_to_file("qdq_model.onnx")
"""

from ._calibrate import CalibrationDataReader, CalibrationMethod, Calibrator, create_calibrator
from ._quantizer import LayerError, QDQQuantizer, QuantizedModel, QuantType, quantize_static
from ._table import TensorData, TensorsData, load_calibration_table, save_calibration_table

__all__ = [
    "CalibrationDataReader",
    "CalibrationMethod",
    "Calibrator",
    "LayerError",
    "QDQQuantizer",
    "QuantType",
    "QuantizedModel",
    "TensorData",
    "TensorsData",
    "create_calibrator",
    "load_calibration_table",
    "quantize_static",
    "save_calibration_table",
]
