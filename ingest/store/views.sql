-- For people who query the store. A migration makes these anew.

CREATE VIEW forecasts AS
SELECT forecast_values.* EXCLUDE (id_list, "values"), levels, labels, "values"
FROM forecast_values JOIN id_lists USING (id_list);

CREATE VIEW model_output AS
SELECT
    hub_id, model_id, target, reference_date, forecast_date, horizon, target_end_date, location,
    age_group, other_tasks, output_type,
    unnest(coalesce(labels, levels::VARCHAR[])) AS output_type_id, unnest("values") AS value
FROM (
    FROM forecasts JOIN (SELECT * EXCLUDE (forecast_date) FROM files) USING (file_id)
    WHERE is_current
    QUALIFY 1 = row_number() OVER (
        PARTITION BY hub_id, model_id, target, reference_date, horizon, target_end_date,
            location, age_group, other_tasks, output_type
        ORDER BY {file_precedence}, forecast_date DESC
    )
);
