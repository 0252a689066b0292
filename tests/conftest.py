from hypothesis import settings

# Seeded, and with no deadline, because the first example waits for the compiler.
settings.register_profile(
    "book", derandomize=True, deadline=None, max_examples=25, database=None
)
settings.load_profile("book")
