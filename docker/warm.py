"""Import all that coopnc uses, as the image is built, so that Python saves its bytecode.

The image's users cannot write any. Compiling every installed file would double the build's time.
"""

import pkgutil
from importlib import import_module

for package in map(import_module, ("coopnc", "emulator", "nodes")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith(("__main__", "_pytest_plugin")):
            import_module(module.name)
