from .disease import Disease as Disease
from .hub.pool import pool_quantiles as pool_quantiles
from .hub.scores import score_quantiles as score_quantiles
from .members.branching import Branching as Branching
from .members.seeiir import SEEIIR as SEEIIR
from .outbreak import Outbreak as Outbreak
from .pooling import ensemble as ensemble
from .synthetic import simulate_line_list as simulate_line_list
