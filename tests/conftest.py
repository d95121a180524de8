import os

# No test may see a real D-Wave account, or the credentials of a service that runs the tests.
for name in list(os.environ):
    if name.startswith("DWAVE_") or name in ("CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET"):
        del os.environ[name]
