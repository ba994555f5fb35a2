"""The main engine: SNES on an assembled complex AIJ matrix, and SLEPc for the modes."""
