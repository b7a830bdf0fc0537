"""The PC side: board files, builds, flashing, the simulator and a serial client."""
