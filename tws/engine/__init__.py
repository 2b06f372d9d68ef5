"""The engine process: one sequencer, its clock, its store and its interfaces."""
