"""What the licences of elevation data ask to be shown with anything that is made from them."""

import re

COPERNICUS_CREDIT = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
    "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. The "
    "organisations in charge of the Copernicus programme by law or by delegation do not incur any liability "
    "for any use of the Copernicus WorldDEM-30."
)
"""The licence's own words: its notice for adapted data, and its disclaimer."""


def credit_for(file_name: str) -> str:
    """For a tile that still has the name that it was published under."""
    return COPERNICUS_CREDIT if re.match(r"(?i)Copernicus_DSM_(COG_)?10_", file_name) else ""
