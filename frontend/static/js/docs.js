// The API reference. Swagger UI would otherwise send the schema to an outside validator.

SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#swagger",
  validatorUrl: null,
  deepLinking: true,
  // Its own links sit inside buttons, where a screen reader cannot tell them apart.
  plugins: [
    ({ React }) => ({
      components: { DeepLink: ({ text }) => React.createElement("span", null, text) },
    }),
  ],
});
