"""A package, since one of iohinspector's dependencies installs another named `tests`."""
