import os
import tempfile

# The modules that tests run are trusted here, and not in the home of whoever runs them.
_STATE = tempfile.TemporaryDirectory(prefix="ecs-village-tests-")
os.environ["XDG_STATE_HOME"] = _STATE.name
