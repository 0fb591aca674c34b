"""The paper's back end: configuration interaction around a Hartree-Fock state."""

import sys

from amea.backend import lanczos, model, phonons, reference
from amea.kernels import idr, simd

for _module in (lanczos, model, phonons, reference, idr, simd):  # released under these paths
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
