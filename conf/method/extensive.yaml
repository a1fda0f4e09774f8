# The deterministic equivalent, as one program. For small trees and coarse resolutions.
name: extensive
variant_of: extensive
