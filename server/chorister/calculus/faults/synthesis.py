"""Why a system has no choreography, and what is amiss with one that it has."""
