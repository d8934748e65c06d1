# PYTHON_ARGCOMPLETE_OK
from coopnc._scripts import coopnc

if __name__ == "__main__":
    coopnc()
