"""`python -m jaxbaoa`"""

from jaxbaoa.cli import main

if __name__ == "__main__":
    main()
