import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    """Start the notebooks' kernels with no progress bars, as the book does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TQDM_DISABLE", "1")
        return (yield)
