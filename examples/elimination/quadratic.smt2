; When does a monic quadratic have a real root?
(declare-const b Real)
(declare-const c Real)
(assert (exists ((x Real)) (= (+ (* x x) (* b x) c) 0)))
