"""The mixed-integer models and everything else that talks to SCIP."""
