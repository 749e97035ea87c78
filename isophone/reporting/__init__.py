"""What a run hands over: Reportnet files, Annex VI tables and pictures."""
