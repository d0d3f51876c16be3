"""Airport surface movement by GBAS, inertial sensors and RRAIM coasting."""
