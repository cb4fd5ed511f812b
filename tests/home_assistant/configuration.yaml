# A house that exists only in Home Assistant. Its devices do at once what their entities say.
homeassistant:
  currency: EUR
  time_zone: UTC
api:
energy:

input_boolean:
  car: { initial: true }
  wallbox_charging: { initial: false }
  inverter_online: { initial: true }

input_number:
  battery_charge_limit: { min: 0, max: 3, step: 0.1, unit_of_measurement: kW, initial: 0.3 }
  battery_discharge_limit: { min: 0, max: 5000, step: 50, unit_of_measurement: W, initial: 0 }
  wallbox_current: { min: 6, max: 16, step: 1, unit_of_measurement: A, initial: 10 }

template:
  - number:
      - name: Wallbox current
        unit_of_measurement: A
        min: 6
        max: 16
        step: 1
        state: "{{ states('input_number.wallbox_current') }}"
        set_value:
          action: input_number.set_value
          data: { entity_id: input_number.wallbox_current, value: "{{ value }}" }
      - name: Battery charge limit
        unit_of_measurement: kW
        min: 0
        max: 3
        step: 0.1
        availability: "{{ is_state('input_boolean.inverter_online', 'on') }}"
        state: "{{ states('input_number.battery_charge_limit') }}"
        set_value:
          action: input_number.set_value
          data: { entity_id: input_number.battery_charge_limit, value: "{{ value }}" }
      - name: Battery discharge limit
        unit_of_measurement: W
        min: 0
        max: 5000
        step: 50
        state: "{{ states('input_number.battery_discharge_limit') }}"
        set_value:
          action: input_number.set_value
          data: { entity_id: input_number.battery_discharge_limit, value: "{{ value }}" }
  - switch:
      - name: Wallbox charging
        state: "{{ is_state('input_boolean.wallbox_charging', 'on') }}"
        turn_on: { action: input_boolean.turn_on, data: { entity_id: input_boolean.wallbox_charging } }
        turn_off: { action: input_boolean.turn_off, data: { entity_id: input_boolean.wallbox_charging } }
  - sensor:
      - name: Battery level
        unit_of_measurement: "%"
        state: 20
      - name: Battery power
        unit_of_measurement: W
        state: >
          {{ 1000 * states('input_number.battery_charge_limit') | float(0)
             - states('input_number.battery_discharge_limit') | float(0) }}
      - name: Wallbox status
        state: >
          {{ 'No car' if is_state('input_boolean.car', 'off')
             else 'Charging' if is_state('input_boolean.wallbox_charging', 'on') else 'Waiting' }}
      - name: Wallbox power
        unit_of_measurement: kW
        state: >
          {{ 0.69 * states('input_number.wallbox_current') | float(0)
             if is_state('sensor.wallbox_status', 'Charging') else 0 }}
      - name: Grid power
        unit_of_measurement: W
        device_class: power
        state: >
          {{ 600 + states('sensor.battery_power') | float(0)
             + 1000 * states('sensor.wallbox_power') | float(0) }}

sensor:
  - platform: integration
    name: Grid energy
    source: sensor.grid_power
    unit_prefix: k
    method: left
    round: 6
    max_sub_interval: { seconds: 1 }
