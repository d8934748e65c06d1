VERSION = "0.2.0"
# The first version that has all of the wire's abilities. Three earlier releases all say 0.1.0.
SURELY_ABLE = "0.2.0"
NEWER_CHANNEL = f"a newer channel: {SURELY_ABLE} or later"
