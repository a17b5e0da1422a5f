"""Goals, and the least ΔV that meets them with burns whose dates are known."""
