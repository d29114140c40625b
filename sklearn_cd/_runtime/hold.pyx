"""A context whose end Ctrl-C cannot skip. Python raises it between bytecodes, and here are none."""

from threading import local

cdef int MAX_ATTEMPTS = 8


class Hold:
    """Calls `begin` when a thread enters, and `end` when it leaves its outermost block.

    `end` must be safe to repeat, and to call after any part of `begin`.
    """

    def __init__(self):
        self.thread = local()

    def depth(self):
        return getattr(self.thread, "depth", 0)

    def __enter__(self):
        self.thread.depth = getattr(self.thread, "depth", 0) + 1
        if self.thread.depth == 1:
            try:
                self.begin()
            except BaseException:
                self.__exit__()
                raise

    def __exit__(self, *_):
        self.thread.depth -= 1
        if self.thread.depth == 0:
            _complete(self.end, MAX_ATTEMPTS)


cdef _complete(action, int n_attempts):
    try:
        action()
    except BaseException:
        if n_attempts > 1:
            _complete(action, n_attempts - 1)
        raise
