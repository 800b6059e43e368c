"""From a study's runs to its statistics, tables, figures and page."""
