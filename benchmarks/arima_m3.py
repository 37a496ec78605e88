"""Automatic ARIMA on every tenth M3 series, beside statsforecast's AutoARIMA."""

from beside_statsforecast import compare

# isort: split
import fancast as fc

if __name__ == "__main__":
    compare(fc.ARIMA(), "AutoARIMA", every=10)
