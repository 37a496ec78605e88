"""Theta on M3, beside statsforecast's AutoTheta."""

from beside_statsforecast import compare

# isort: split
import fancast as fc

if __name__ == "__main__":
    compare(fc.Theta(), "AutoTheta", every=1)
