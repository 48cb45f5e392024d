"""The part of the prover that guesses. A fault here can lose a proof, but cannot make one."""
