# From Monks and others (2016), on planning stroke services, as in stroke_rap_python.
nextevent: 1
name: stroke
description: With no limit on beds, how many do the acute and rehabilitation units fill?
time_unit: days
parameters:
  acute_rate: {stroke: 1/1.2, tia: 1/9.3, neuro: 1/3.6, other: 1/3.2}
  rehab_rate: {stroke: 1/21.8, tia: 0, neuro: 1/31.7, other: 1/28.6}
  onward:
    stroke: {therapy: 0.24, early_discharge: 0.13, elsewhere: 0.63}
    tia: {therapy: 0.01, early_discharge: 0.01, elsewhere: 0.98}
    neuro: {therapy: 0.11, early_discharge: 0.05, elsewhere: 0.84}
    other: {therapy: 0.05, early_discharge: 0.10, elsewhere: 0.85}
attributes:
  kind: {one_of: [stroke, tia, neuro, other]}
  next: {one_of: [therapy, early_discharge, elsewhere]}
distributions:
  acute_mix: {discrete: {values: [stroke, tia, neuro, other], weights: acute_rate}}
  rehab_mix: {discrete: {values: [stroke, tia, neuro, other], weights: rehab_rate}}
  destination: {discrete: {values: [therapy, early_discharge, elsewhere], weights: "onward[kind]"}}
  days: {args: {m: float, s: float}, lognormal: {mean: m, sd: s}}
  supported: {bernoulli: {p: 0.4}}
functions:
  stroke_stay: days(7.4, 8.61) if next == therapy else
               days(4.6, 4.8) if next == early_discharge else days(7, 8.7)
  acute_stay: stroke_stay if kind == stroke else
              days(1.8, 2.3) if kind == tia else
              days(4, 5) if kind == neuro else days(3.8, 5.2)
  rehab_stay: (days(30.3, 23.1) if supported() else days(28.4, 27.2)) if kind == stroke else
              days(18.7, 23.5) if kind == tia else
              days(27.6, 28.4) if kind == neuro else days(16.1, 14.1)
sources:
  admissions:
    rate: sum(acute_rate)
    attributes: {kind: acute_mix(), next: destination()}
    to: acute
  referrals: {rate: sum(rehab_rate), attributes: {kind: rehab_mix()}, to: rehab}
stations:
  acute: {servers: inf, service: acute_stay, to: [{if: next == therapy, to: rehab}, {to: exit}]}
  rehab: {servers: inf, service: rehab_stay}
warmup: 1095
stop: {at: 1095 + 1825}
report:
  acute_beds: acute.L
  rehab_beds: rehab.L
  delayed_with_10_beds: acute.in_station.share_at(10) / acute.in_station.share_at_most(10)
