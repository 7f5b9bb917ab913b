"""The monitor as a C library or an FMU: the one compiled kernel, an image of its memory, and thin C around.

`export` runs it all. `frozen` fixes a monitor, `memory` lays it out, and `machine_code` emits the kernel.
"""
