import time

__version__ = "0.4.0"

# Roughly. It is taken here because this module is imported first.
PROCESS_BEGAN = time.time() - time.process_time()
