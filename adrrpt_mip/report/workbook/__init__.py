"""The workbook that hands a plan to a dispatcher."""
