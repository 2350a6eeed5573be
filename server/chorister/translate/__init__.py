"""Between syntax trees and the graphs of the calculus, in both directions."""
