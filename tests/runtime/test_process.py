"""A fit leaves its process as it found it, and answers Ctrl-C."""

import _thread
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sklearn_cd as cd
from sklearn_cd._runtime import cgroups, memory
from sklearn_cd._runtime.thread_limits import BorrowedThreads, borrowed_threads
from sklearn_cd._runtime.threads import interruptible, thread_count

X = np.random.default_rng(0).normal(size=(400, 20))


def limits():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


def test_overlapping_fits_leave_limits_that_any_thread_can_set():
    def limited():
        with threadpool_limits(1):
            return limits()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = limits()
        with borrowed_threads:
            cd.Ridge().fit(X, X[:, 0])
            pool.submit(borrowed_threads.__enter__).result()
        pool.submit(borrowed_threads.__exit__).result()
        assert limits() == before
        assert pool.submit(limited).result() == [1] * len(before)


def test_an_interrupt_at_any_call_leaves_the_limits():
    def trace(frame, event, arg):
        nonlocal countdown
        countdown -= 1
        if countdown == 0:
            raise KeyboardInterrupt

    with threadpool_limits(2):
        before, tracer = limits(), sys.gettrace()
        for moment in range(1, 80):
            countdown = moment
            sys.settrace(trace)
            try:
                with borrowed_threads:
                    pass
            except KeyboardInterrupt:
                pass
            finally:
                sys.settrace(tracer)
            assert limits() == before


def test_a_limit_of_each_thread_is_set_by_each():
    class Mkl(threading.local):
        user_api, internal_api, num_threads = "blas", "mkl", 4

        def set_num_threads(self, limit):
            self.num_threads = limit

    def fit():
        with hold:
            inside = library.num_threads
        return inside, library.num_threads

    library = Mkl()
    hold = BorrowedThreads([library])
    with hold, ThreadPoolExecutor(1) as pool:
        assert pool.submit(fit).result() == (1, 4)
        assert library.num_threads == 1
    assert library.num_threads == 4


def test_threads_obey_joblib(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    with threadpool_limits(4):
        assert thread_count(1e9) == 1


def test_a_long_call_is_abandoned(ctrl_c):
    released = threading.Event()

    def call():
        _thread.interrupt_main()
        released.wait(30)
        ended.append(True)

    ended = []
    with pytest.raises(KeyboardInterrupt):
        interruptible(1e12, call)
    assert not ended
    released.set()


@pytest.mark.parametrize(
    ("kind", "group", "root"),
    [("cgroup2", "0::/job/step", "/"), ("cgroup", "4:memory:/box/job/step", "/box")],
)
def test_a_limit_in_a_nested_cgroup(kind, group, root, tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/step" / cgroups.LIMIT_FILES[kind]).write_text("max\n")
    (tmp_path / "job" / cgroups.LIMIT_FILES[kind]).write_text("123456\n")
    (tmp_path / "cgroup").write_text(group)
    (tmp_path / "mountinfo").write_text(f"3 2 0:1 {root} {tmp_path} rw - {kind} cgroup rw,memory")
    monkeypatch.setattr(cgroups, "PROC", tmp_path)
    assert memory.available_bytes() == 123456


FORK_THEN_OUTLIVE = """
import os, signal, threading
import numpy as np, sklearn_cd as cd
from threadpoolctl import threadpool_info
from sklearn_cd._runtime.threads import borrowed_threads, process_lock

X = np.random.default_rng(0).normal(size=(2000, 50))
before, inside, forked = threadpool_info(), threading.Event(), threading.Event()

def work():
    with borrowed_threads, process_lock("metrics"):
        inside.set()
        forked.wait()
    threading.main_thread().join()
    print(cd.LassoCV().fit(X, X[:, 0]).score(X, X[:, 0]) > 0.99)

threading.Thread(target=work).start()
inside.wait()
if not os.fork():
    signal.alarm(30)
    cd.LogisticRegressionCV(Cs=2, cv=2, scoring="f1").fit(X, X[:, 0] > 0)
    os._exit(threadpool_info() != before)
forked.set()
print(os.wait()[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_fork_during_a_fit_and_a_fit_after_the_main_thread():
    env = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", FORK_THEN_OUTLIVE]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=100)
    assert done.stdout.split() == ["0", "True"], done.stderr
