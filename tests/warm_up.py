"""Compile the dearest kernels into numba's cache: ``python -m tests.warm_up``."""

import exuberance as ex
from exuberance_server.analyses.computing import Computer

if __name__ == "__main__":
    Computer(threads=1).compile(lambda *_: None)
    ex.fit_sv(ex.simulate.sv_returns(100)["y"], draws=10, burn_in=0, chains=1)
