"""An inference graph compiler for ONNX and TensorFlow models, with MIGraphX's interface.

>>> model = migraphx.parse_onnx("model.onnx")
>>> model.compile(migraphx.get_target("cpu"))
>>> results = model.run({"input": array})
"""

from ._argument import *
from ._generate import *
from ._gpu import *
from ._module import *
from ._onnx import *
from ._op import *
from ._program import *
from ._quantize import *
from ._shape import *
from ._storage import *
from ._tf import *

__version__ = "2.16.0.dev+ts.0.1.0"
