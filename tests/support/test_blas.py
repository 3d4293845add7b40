import os
import subprocess
import sys

# In a new process, since the setting is the process's own, and a server that another test made keeps it for good.
SCRIPT = """
import numpy
from threadpoolctl import threadpool_info, threadpool_limits
from afdash.support.blas import limit_blas_threads

def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

with limit_blas_threads():
    import scipy.linalg
    assert threads() <= {1}, "a BLAS that is loaded later is limited too"
threadpool_limits(2, "blas")
before = threads()
first, second = limit_blas_threads(), limit_blas_threads()
first.close()
assert threads() <= {1}, "the limit holds while a later caller needs it"
second.close()
assert threads() == before
limit_blas_threads()
with limit_blas_threads():
    pass
assert threads() <= {1}, "a block inside a server does not lift the server's limit"
"""


def test_the_limit_holds_until_its_last_caller_has_finished():
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
