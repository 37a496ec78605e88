"""From the tables that health departments have to series of new cases."""
