// The API reference. Swagger UI would otherwise send the schema to an outside validator.

SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#swagger",
  validatorUrl: null,
  deepLinking: true,
});
