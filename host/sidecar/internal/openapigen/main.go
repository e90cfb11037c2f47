// Command openapigen is the plugin with which buf writes the service's openapi.json from sidecar.proto.
package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"google.golang.org/protobuf/compiler/protogen"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/pluginpb"
)

const (
	document = `{
		"openapi": "3.1.0", "info": {"title": "Nearsight", "version": "1", "description": %s},
		"security": [{"token": []}], "paths": {%s},
		"components": {"securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}, "schemas": %s}}`
	path = `"/v1/%s": {"post": {"operationId": %[1]q, "description": %s,
		"requestBody": {"content": {"application/json": {"schema": %s}}},
		"responses": {
			"200": {"description": "The answer.", "content": {"application/json": {"schema": %s}}},
			"default": {"description": "An error.", "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Errors"}}}}}}}`
)

type schema struct {
	Ref         string     `json:"$ref,omitempty"`
	Type        string     `json:"type,omitempty"`
	Format      string     `json:"format,omitempty"`
	Description string     `json:"description,omitempty"`
	Items       *schema    `json:"items,omitempty"`
	Properties  properties `json:"properties,omitempty"`
}

type properties map[string]schema

func object(p properties) schema { return schema{Type: "object", Properties: p} }

// scalars follows protobuf's JSON mapping, in which a 64-bit number is a string.
var scalars = map[protoreflect.Kind]schema{
	protoreflect.BoolKind:   {Type: "boolean"},
	protoreflect.StringKind: {Type: "string"},
	protoreflect.EnumKind:   {Type: "string"},
	protoreflect.DoubleKind: {Type: "number", Format: "double"},
	protoreflect.Int32Kind:  {Type: "integer", Format: "int32"},
	protoreflect.Uint32Kind: {Type: "integer", Format: "int64"},
	protoreflect.Int64Kind:  {Type: "string", Format: "int64"},
	protoreflect.Uint64Kind: {Type: "string", Format: "uint64"},
}

func main() {
	protogen.Options{}.Run(func(plugin *protogen.Plugin) error {
		plugin.SupportedFeatures = uint64(pluginpb.CodeGeneratorResponse_FEATURE_PROTO3_OPTIONAL)
		file := plugin.FilesByPath["nearsight/sidecar/v1/sidecar.proto"]
		if file == nil || !file.Generate {
			return nil
		}
		text := schema{Type: "string"}
		failure := object(properties{"message": text, "extensions": object(properties{"code": text})})
		schemas := properties{"Errors": object(properties{"errors": {Type: "array", Items: &failure}})}
		var paths []string
		for _, method := range file.Services[0].Methods {
			paths = append(paths, fmt.Sprintf(path, strings.ToLower(method.GoName), encode(describe(method.Comments)),
				encode(schemas.refer(method.Input)), encode(schemas.refer(method.Output))))
		}
		whole := fmt.Sprintf(document, encode(describe(file.Services[0].Comments)), strings.Join(paths, ","), encode(schemas))
		out := json.NewEncoder(plugin.NewGeneratedFile("host/sidecar/openapi.json", ""))
		out.SetIndent("", " ")
		return out.Encode(json.RawMessage(whole))
	})
}

// refer returns the reference to a message's schema, which it adds if need be.
func (all properties) refer(m *protogen.Message) schema {
	if m.Desc.FullName() == "google.protobuf.Duration" {
		return schema{Type: "string", Format: "google-duration"}
	}
	name := m.GoIdent.GoName
	if _, known := all[name]; !known {
		fields := properties{}
		all[name] = schema{Type: "object", Description: describe(m.Comments), Properties: fields}
		for _, field := range m.Fields {
			s, isScalar := scalars[field.Desc.Kind()]
			if !isScalar {
				s = all.refer(field.Message) // This panics on a kind that scalars lacks.
			}
			if field.Desc.IsList() {
				s = schema{Type: "array", Items: new(s)}
			}
			s.Description = describe(field.Comments)
			fields[string(field.Desc.Name())] = s
		}
	}
	return schema{Ref: "#/components/schemas/" + name}
}

func describe(c protogen.CommentSet) string {
	return strings.Join(strings.Fields(string(c.Leading)), " ")
}

func encode[T string | schema | properties](value T) []byte {
	encoded, _ := json.Marshal(value) // These always have a JSON form.
	return encoded
}
