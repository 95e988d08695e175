"""Which samples are used: `data.mask`, `data.start` and `data.stop`."""
