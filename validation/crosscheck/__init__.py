"""Do the simulation and the chain agree?"""
