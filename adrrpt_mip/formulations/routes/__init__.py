"""The route formulation: F-ADRRPT decomposed by robot, solved by branch-cut-and-price. See docs/routes.md."""
