"""Interfaces to simulation tools: ASE, where mbGDML has it, LAMMPS and OpenMM."""
