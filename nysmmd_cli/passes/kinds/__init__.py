"""The kinds of test. The passes and the runners do not know which one they carry."""
