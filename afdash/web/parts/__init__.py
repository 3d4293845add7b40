"""What pages are built from: the shared state, controls, job slots and headlines."""
