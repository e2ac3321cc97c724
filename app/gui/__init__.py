"""The window. Views are thin: what they show and do lives in the Qt-free packages beside this one."""
