"""The page's template, style sheets and scripts. Being a package, the folder is installed with the code."""
