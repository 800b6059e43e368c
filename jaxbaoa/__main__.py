"""`python -m jaxbaoa`"""

from jaxbaoa.cli import run

if __name__ == "__main__":
    run()
