"""VOTable, the XML format of astronomical archives."""
